import type { Document } from "mongodb";

// Typegoose and NestJS read a property's type from what tsc emits for decorators. jiti's Babel differs from tsc in two ways.

const DESIGN_TYPE = Symbol.for("mongo-why.designType");

/** For an enum, Babel gives the enum itself, and tsc the type of its members. */
function designType(type: unknown): unknown {
  if (typeof type !== "object" || type === null) return type;
  const members = Object.entries(type).filter(([name]) => Number.isNaN(Number(name)));
  if (members.every(([, value]) => typeof value === "string")) return String;
  return members.every(([, value]) => typeof value === "number") ? Number : Object;
}

/** A Babel plugin for one run, which also tells whether the run met a decorator. */
export class DecoratorSupport {
  hasMetAny = false;

  readonly plugin = ({ template }: Document): Document => {
    (globalThis as Record<symbol, unknown>)[DESIGN_TYPE] = designType;
    const asTscHasIt = template.expression(`globalThis[Symbol.for("${DESIGN_TYPE.description}")](%%type%%)`);
    const properties = {
      Decorator: ({ parent }: Document) => {
        this.hasMetAny = true;
        // Babel gives a decorated property a value, and then refuses the `!` of `name!: string`.
        parent.definite = false;
      },
      "CallExpression|OptionalCallExpression": ({ node }: Document) => {
        const [key, type] = node.arguments;
        if (key?.value === "design:type" && type) node.arguments[1] = asTscHasIt({ type });
      },
    };
    return { visitor: { Program: (program: Document) => program.traverse(properties) } };
  };
}
