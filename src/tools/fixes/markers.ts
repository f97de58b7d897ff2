const LONGEST_MARKER = 40;
const MARKER = /^(?:[-–—?._]*|#?n\/?a|n\.a\.?|\\n|nan|nil|none|null|undefined|unknown|missing|-99+)$/i;

/** Whether a text is a common way to say "nothing", such as "" or "n/a". */
export const isMarkerOfNothing = (text: string): boolean => text.length <= LONGEST_MARKER && MARKER.test(text.trim());
