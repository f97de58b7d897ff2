import type { Document } from "mongodb";
import { listExpressionFields } from "../../check/clauses.js";
import type { Privacy } from "../../messages/privacy/privacy.js";
import { count } from "../../messages/wording/phrases.js";
import { identityKey } from "../../mongo/bson/compare.js";
import { holdsDeprecated } from "../../mongo/bson/deprecated.js";
import { getField, mapFields, type Steps, valueAt } from "../../mongo/bson/fields.js";
import { clip, quoted } from "../../mongo/bson/literal.js";
import { isDocument } from "../../mongo/bson/type.js";
import { byteSize } from "../../mongo/bson/typed.js";
import { bisect } from "../../mongo/server/bisect.js";
import { isUnauthorized } from "../../mongo/server/privileges.js";
import { probe } from "../../mongo/server/probe.js";
import type { Reader } from "../../mongo/server/reader.js";
import { ANSWER_TOO_LARGE, faultCode, faultText } from "../../mongo/server/server-error.js";
import { BoundedCache } from "../../util/bounded-cache.js";
import { batchesWithin } from "../../util/lists.js";
import { getOrCreate } from "../../util/memoize.js";
import type { Fix } from "./fix.js";
import type { GivenRule } from "./given.js";

/** One value that is to be computed. */
export interface ComputeRequest {
  readonly rule: GivenRule;
  readonly stored: Document;
  readonly steps: Steps;
  /** `$$value`. Another fix may have put it there. */
  readonly value: unknown;
}

/** A request as the server gets it: the stored fields that the expression reads, and `$$value`. */
interface Input {
  readonly fields: Document;
  readonly value: unknown;
}

const BYTES_PER_READ = 4 * 1024 * 1024;
const THROWING_INPUTS_KEPT = 1000;
const LARGEST_KEPT_INPUT = 1024;

/** ExceededMemoryLimit and BSONObjectTooLarge: results can be far larger than their inputs. */
const TOO_LARGE = [146, ANSWER_TOO_LARGE];

const THROWN = Symbol("thrown");

/** We send many documents inside one. `$$CURRENT` can be bound to each of them and `$$ROOT` cannot, so it is replaced. */
function replaceRoot(expression: unknown): unknown {
  if (typeof expression === "string") return expression.replace(/^\$\$ROOT(?=\.|$)/, () => "$$CURRENT");
  if (Array.isArray(expression)) return expression.map(replaceRoot);
  if (!isDocument(expression)) return expression;
  return mapFields(expression, (operand, name) => (name === "$literal" ? operand : replaceRoot(operand)));
}

/** Evaluates the expression of one path. */
class Computation {
  readonly #inputPlaces: readonly Steps[];
  readonly #readsWholeDocument: boolean;
  readonly #expression: unknown;
  /** Inputs on which the expression has thrown. They often come again, and it takes twenty reads to find one among 1,000. */
  readonly #throwingInputs = new BoundedCache<boolean>(THROWING_INPUTS_KEPT);
  #thrownCount = 0;
  #firstError: string | undefined;

  constructor(
    private readonly reader: Reader,
    private readonly privacy: Privacy,
    private readonly rule: GivenRule,
  ) {
    const names = listExpressionFields(rule.value);
    this.#readsWholeDocument = names.includes("");
    this.#inputPlaces = names.map((name) => name.split("."));
    this.#expression = replaceRoot(rule.value);
  }

  /** Without this, an expression that the server cannot parse would look like one that throws on every document. */
  async checkSyntax(): Promise<void> {
    await this.#evaluate([]).catch((error) => {
      if (error?.name !== "MongoServerError" || isUnauthorized(error)) throw error;
      throw new TypeError(
        `mongo-why: the server refuses the expression for ${quoted(this.rule.path)}: ${faultText(error)}`,
      );
    });
  }

  async addFixes(requests: readonly ComputeRequest[], fixes: Map<ComputeRequest, Fix>): Promise<void> {
    const asked = requests.map((request) => ({ request, input: this.#buildInput(request) }));

    for (const batch of batchesWithin(asked, BYTES_PER_READ, ({ input }) => byteSize(input))) {
      const values = await bisect<(typeof asked)[number], unknown>(batch, {
        ask: (some) => this.#evaluateNew(some.map(({ input }) => input)),
        isCausedByItem: (error) =>
          faultCode(error) !== undefined || TOO_LARGE.includes(Number((error as Document).code)),
        answerFor: ({ request, input }, error) => this.#noteThrown(request, input, error),
      });
      for (const [position, { request }] of batch.entries()) {
        const { steps, stored } = request;
        const value = values[position];
        if (value === THROWN) this.#thrownCount++;
        else if (value !== undefined)
          fixes.set(request, { grade: "given", steps, value, inputs: this.#listInputPlaces(stored) });
      }
    }
  }

  describeErrors(): string | undefined {
    if (this.#thrownCount === 0) return undefined;
    return `compute ${this.rule.path} threw on ${count(this.#thrownCount, "value")}, the first time with: ${this.#firstError}`;
  }

  #listInputPlaces(stored: Document): readonly Steps[] {
    return this.#readsWholeDocument ? Object.keys(stored).map((name) => [name]) : this.#inputPlaces;
  }

  #buildInput({ stored, value }: ComputeRequest): Input {
    if (this.#readsWholeDocument) return { fields: stored, value };
    const names = this.#inputPlaces.map(([name]) => name as string);
    return { fields: Object.fromEntries(names.map((name) => [name, getField(stored, name)])), value };
  }

  #noteThrown({ stored, steps }: ComputeRequest, input: Input, error: unknown): typeof THROWN {
    if (byteSize(input) <= LARGEST_KEPT_INPUT) getOrCreate(this.#throwingInputs, identityKey(input), () => true);
    // The server's message may quote whatever the expression read.
    const isHidden =
      this.privacy.hidesPartOf(input.value, steps) ||
      this.#listInputPlaces(stored).some((place) => this.privacy.hidesPartOf(valueAt(stored, place), place));
    this.#firstError ??= isHidden ? String((error as Document).codeName) : clip(faultText(error), 300);
    return THROWN;
  }

  /** Leaves out the inputs that are known to throw, and those that the driver cannot send as they are. */
  async #evaluateNew(inputs: readonly Input[]): Promise<unknown[]> {
    const hasThrown = (input: Input) => this.#firstError !== undefined && this.#throwingInputs.get(identityKey(input));
    const answers: unknown[] = inputs.map((input) => (hasThrown(input) ? THROWN : undefined));
    const toSend = [...inputs.entries()].filter(([position, input]) => !answers[position] && !holdsDeprecated(input));
    if (toSend.length === 0) return answers;
    const values = await this.#evaluate(toSend.map(([, input]) => input));
    for (const [index, [position]] of toSend.entries()) answers[position] = values[index];
    return answers;
  }

  async #evaluate(inputs: readonly Input[]): Promise<unknown[]> {
    const vars = { CURRENT: "$$input.fields", value: "$$input.value" };
    // Wrapped in a document, a missing result differs from null.
    const results = {
      $map: { input: "$inputs", as: "input", in: { result: { $let: { vars, in: this.#expression } } } },
    };
    const [answer] = await probe(this.reader, [{ inputs }], [{ $replaceWith: { results } }], {}, { mayThrow: true });
    return (answer as Document).results.map(({ result }: Document) => result);
  }
}

/** Has the server evaluate the expressions of `compute`, in reads that each hold many documents. */
export class ComputedFixes {
  readonly #byRule: ReadonlyMap<GivenRule, Computation>;

  constructor(reader: Reader, privacy: Privacy, rules: readonly GivenRule[]) {
    this.#byRule = new Map(rules.map((rule) => [rule, new Computation(reader, privacy, rule)]));
  }

  async checkSyntax(): Promise<void> {
    for (const computation of this.#byRule.values()) await computation.checkSyntax();
  }

  /** A request gets no fix where its expression throws, or gives no value. */
  async computeFixes(requests: readonly ComputeRequest[]): Promise<Map<ComputeRequest, Fix>> {
    const fixes = new Map<ComputeRequest, Fix>();
    for (const [rule, computation] of this.#byRule) {
      const ofRule = requests.filter((request) => request.rule === rule);
      await computation.addFixes(ofRule, fixes);
    }
    return fixes;
  }

  listWarnings(): string[] {
    return [...this.#byRule.values()].flatMap((computation) => computation.describeErrors() ?? []);
  }
}
