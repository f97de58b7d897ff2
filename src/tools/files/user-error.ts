/** A mistake of the user's, or something about their machine: one clear line, and exit status 2. */
export class UserError extends Error {
  override readonly name = "UserError";
}
