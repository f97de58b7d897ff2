import { equalityKey } from "../../mongo/bson/compare.js";
import type { Emitter, Keyword } from "../ajv/emitter.js";

const eachItem = ({ eachIndex, inside }: Emitter, from: number) => eachIndex(from, (index) => inside({ index }));

const items: Keyword = {
  name: "items",
  code(site, emit) {
    const { gen, data, schema } = site;
    gen.if(emit.js`Array.isArray(${data})`, () => {
      if (!Array.isArray(schema)) return eachItem(emit, 0);
      for (const index of schema.keys())
        gen.if(emit.js`${data}.length > ${index}`, () => emit.inside({ index }, index));
    });
  },
};

const additionalItems: Keyword = {
  name: "additionalItems",
  code(site, emit) {
    const { gen, data, schema, parentSchema } = site;
    if (!Array.isArray(parentSchema.items) || schema === true) return;
    const { length } = parentSchema.items;
    gen.if(emit.js`Array.isArray(${data}) && ${data}.length > ${length}`, () =>
      schema === false ? emit.fail() : eachItem(emit, length),
    );
  },
};

/** The indexes of the first item that is repeated, and of its repeat. */
export function firstRepeat(value: unknown): [number, number] | undefined {
  if (!Array.isArray(value) || value.length < 2) return undefined;
  const seen = new Map<string, number>();
  for (let index = 0; index < value.length; index++) {
    const key = equalityKey(value[index]);
    const earlier = seen.get(key);
    if (earlier !== undefined) return [earlier, index];
    seen.set(key, index);
  }
  return undefined;
}

const uniqueItems: Keyword = {
  name: "uniqueItems",
  test: (unique: boolean) => (value) => !unique || firstRepeat(value) === undefined,
};

export const arrayKeywords: Keyword[] = [uniqueItems, items, additionalItems];
