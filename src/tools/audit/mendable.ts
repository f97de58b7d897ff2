import { count } from "../../messages/wording/phrases.js";
import { readTraits } from "../../mongo/server/collection-traits.js";
import type { Reader } from "../../mongo/server/reader.js";
import { type FixPlan, isMended } from "../fixes/plan.js";
import { RepairLimits } from "./repair-limits.js";
import type { AuditResult } from "./result.js";

/** Counts what a repair with no options would mend. Its limits are read only once there is something to mend. */
export class MendableCount {
  #limits: RepairLimits | undefined;
  #mendable = 0;
  readonly #left = new Map<string, number>();

  constructor(private readonly reader: Reader) {}

  async add(plans: readonly FixPlan[]): Promise<void> {
    const whole = plans.filter(isMended);
    if (whole.length === 0) return;
    this.#limits ??= new RepairLimits(this.reader, await readTraits(this.reader));
    for (const obstacle of await this.#limits.findObstacles(whole)) {
      if (obstacle) this.#left.set(obstacle, (this.#left.get(obstacle) ?? 0) + 1);
      else this.#mendable++;
    }
  }

  result(): Pick<AuditResult, "mendable" | "warnings"> {
    const left = [...this.#left].map(
      ([reason, documents]) => `repair leaves ${count(documents, "document")} alone: ${reason}`,
    );
    const warnings = [...left, ...(this.#limits?.warnings() ?? [])];
    return { ...(this.#mendable > 0 && { mendable: this.#mendable }), ...(warnings.length > 0 && { warnings }) };
  }
}
