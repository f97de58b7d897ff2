// A field error's `code` and `params` are all that a translation needs.
const en = {
  required: () => "is required",
  minimum: ({ limit }) => `must be at least ${limit}`,
  minLength: ({ limit }) => `needs at least ${limit} characters`,
  enum: ({ allowed }) => `must be one of ${allowed.join(", ")}`,
  unique: () => "is already taken",
  invalid: () => "is not valid",
};

const de = {
  required: () => "fehlt",
  minimum: ({ limit }) => `muss mindestens ${limit} sein`,
  minLength: ({ limit }) => `braucht mindestens ${limit} Zeichen`,
  enum: ({ allowed }) => `muss eines von ${allowed.join(", ")} sein`,
  unique: () => "ist schon vergeben",
  invalid: () => "ist ungültig",
};

const WORDS = { en, de };

export const LANGUAGES = Object.keys(WORDS);

export function translate({ code, params }, language) {
  const words = WORDS[language];
  return (words[code] ?? words.invalid)(params);
}
