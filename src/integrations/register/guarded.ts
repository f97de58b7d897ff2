let hasWarned = false;

/** Nothing that goes wrong here may reach the application, which is loading a module or making a client. */
export function guarded(work: () => void): void {
  try {
    work();
  } catch (error) {
    if (hasWarned) return;
    hasWarned = true;
    const advice = "Where a refusal is not explained, wrap the client with explainValidation";
    process.emitWarning(`mongo-why: register has left a package alone. ${advice}. ${error}`, "MongoWhyWarning");
  }
}
