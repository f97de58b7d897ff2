/** A piece of the user's text that is safe to print on one line. */
export function excerpt(text: string): string {
  const shown = text.slice(0, 60).replace(/\p{C}|[^\S ]/gu, (hidden) => {
    return `\\u${hidden.codePointAt(0)?.toString(16).padStart(4, "0")}`;
  });
  return text.length > 60 ? `${shown}…` : shown;
}
