import type { Document } from "mongodb";
import { fieldsOfExpression } from "../../check/clauses.js";
import type { Privacy } from "../../messages/privacy/privacy.js";
import { count } from "../../messages/wording/phrases.js";
import { holdsDeprecated } from "../../mongo/bson/deprecated.js";
import { identityKey } from "../../mongo/bson/equality.js";
import { getField, mapFields } from "../../mongo/bson/fields.js";
import { clip, quoted } from "../../mongo/bson/literal.js";
import { type Steps, valueAt } from "../../mongo/bson/paths.js";
import { byteSize } from "../../mongo/bson/size.js";
import { isDocument } from "../../mongo/bson/type.js";
import { batchesWithin } from "../../mongo/server/batches.js";
import { bisect } from "../../mongo/server/bisect.js";
import { probe } from "../../mongo/server/probe.js";
import type { Reader } from "../../mongo/server/reader.js";
import { ANSWER_TOO_LARGE, faultCode, faultText } from "../../mongo/server/server-error.js";
import { BoundedCache } from "../../util/bounded-cache.js";
import type { Fix } from "./fix.js";
import type { GivenRule } from "./given.js";

/** One value that is to be computed. */
export interface Question {
  readonly rule: GivenRule;
  readonly stored: Document;
  readonly steps: Steps;
  /** `$$value`. Another fix may have put it there. */
  readonly value: unknown;
}

/** A question as the server gets it: the stored fields that the expression reads, and `$$value`. */
interface Input {
  readonly fields: Document;
  readonly value: unknown;
}

const BYTES_PER_READ = 4 * 1024 * 1024;
const THROWERS_REMEMBERED = 1000;
const LONGEST_THROWER_BYTES = 1024;

/** ExceededMemoryLimit and BSONObjectTooLarge: results can be far larger than their inputs. */
const TOO_LARGE = [146, ANSWER_TOO_LARGE];

const THROWN = Symbol("thrown");

/** Many documents are evaluated inside one, where `CURRENT` can be bound to each and `ROOT` cannot. */
function withoutRoot(expression: unknown): unknown {
  if (typeof expression === "string") return expression.replace(/^\$\$ROOT(?=\.|$)/, () => "$$CURRENT");
  if (Array.isArray(expression)) return expression.map(withoutRoot);
  if (!isDocument(expression)) return expression;
  return mapFields(expression, (operand, name) => (name === "$literal" ? operand : withoutRoot(operand)));
}

/** The expression of one path. */
class Computation {
  readonly #reads: readonly Steps[];
  readonly #readsAll: boolean;
  readonly #expression: unknown;
  /** Bad values repeat, and finding one among a thousand takes twenty reads. */
  readonly #throwers = new BoundedCache<true>(THROWERS_REMEMBERED);
  #thrown = 0;
  #firstError: string | undefined;

  constructor(
    private readonly reader: Reader,
    private readonly privacy: Privacy,
    private readonly rule: GivenRule,
  ) {
    const names = fieldsOfExpression(rule.value);
    this.#readsAll = names.includes("");
    this.#reads = names.map((name) => name.split("."));
    this.#expression = withoutRoot(rule.value);
  }

  /** Without this, an expression that the server cannot parse would look like one that throws on every document. */
  async checkSyntax(): Promise<void> {
    await this.#evaluate([]).catch((error) => {
      if (error?.name !== "MongoServerError" || Number(error.code) === 13) throw error;
      throw new TypeError(
        `mongo-why: the server refuses the expression for ${quoted(this.rule.path)}: ${faultText(error)}`,
      );
    });
  }

  async fixesFor(questions: readonly Question[]): Promise<(Fix | undefined)[]> {
    const asked = questions.map((question) => ({ question, input: this.#inputOf(question) }));
    const fixes: (Fix | undefined)[] = [];
    for (const batch of batchesWithin(asked, BYTES_PER_READ, ({ input }) => byteSize(input))) {
      const values = await bisect<(typeof batch)[number], unknown>(batch, {
        ask: (some) => this.#evaluateNew(some.map(({ input }) => input)),
        isCausedByItem: (error) =>
          faultCode(error) !== undefined || TOO_LARGE.includes(Number((error as Document).code)),
        answerFor: ({ question, input }, error) => this.#noteThrown(question, input, error),
      });
      for (const [position, value] of values.entries()) {
        const { steps, stored } = (batch[position] as (typeof batch)[number]).question;
        if (value === THROWN) this.#thrown++;
        const hasValue = value !== undefined && value !== THROWN;
        fixes.push(hasValue ? { grade: "given", steps, value, inputs: this.#placesRead(stored) } : undefined);
      }
    }
    return fixes;
  }

  warning(): string | undefined {
    if (this.#thrown === 0) return undefined;
    return `compute ${this.rule.path} threw on ${count(this.#thrown, "value")}, the first time with: ${this.#firstError}`;
  }

  #placesRead(stored: Document): readonly Steps[] {
    return this.#readsAll ? Object.keys(stored).map((name) => [name]) : this.#reads;
  }

  #inputOf({ stored, value }: Question): Input {
    if (this.#readsAll) return { fields: stored, value };
    const names = this.#reads.map(([name]) => name as string);
    return { fields: Object.fromEntries(names.map((name) => [name, getField(stored, name)])), value };
  }

  #noteThrown({ stored, steps }: Question, input: Input, error: unknown): typeof THROWN {
    if (byteSize(input) <= LONGEST_THROWER_BYTES) this.#throwers.getOrCreate(identityKey(input), () => true);
    // The server's message may quote whatever the expression read.
    const isHidden =
      this.privacy.hidesPartOf(input.value, steps) ||
      this.#placesRead(stored).some((place) => this.privacy.hidesPartOf(valueAt(stored, place), place));
    this.#firstError ??= isHidden ? String((error as Document).codeName) : clip(faultText(error), 300);
    return THROWN;
  }

  /** Leaves out the inputs that are known to throw, and those that the driver cannot send as they are. */
  async #evaluateNew(inputs: readonly Input[]): Promise<unknown[]> {
    const hasThrown = (input: Input) => this.#firstError !== undefined && this.#throwers.peek(identityKey(input));
    const known = inputs.map((input) => (hasThrown(input) ? THROWN : undefined));
    const open = [...inputs.keys()].filter((position) => !known[position] && !holdsDeprecated(inputs[position]));
    const answers: unknown[] = known;
    const values = open.length > 0 ? await this.#evaluate(open.map((position) => inputs[position] as Input)) : [];
    for (const [index, position] of open.entries()) answers[position] = values[index];
    return answers;
  }

  async #evaluate(inputs: readonly Input[]): Promise<unknown[]> {
    const vars = { CURRENT: "$$input.fields", value: "$$input.value" };
    // Inside a document, a missing result stays apart from null.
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

  /** A question has no fix where its expression throws, or gives no value. */
  async fixesFor(questions: readonly Question[]): Promise<Map<Question, Fix | undefined>> {
    const fixes = new Map<Question, Fix | undefined>();
    for (const [rule, computation] of this.#byRule) {
      const own = questions.filter((question) => question.rule === rule);
      for (const [position, fix] of (await computation.fixesFor(own)).entries())
        fixes.set(own[position] as Question, fix);
    }
    return fixes;
  }

  warnings(): string[] {
    return [...this.#byRule.values()].flatMap((computation) => computation.warning() ?? []);
  }
}
