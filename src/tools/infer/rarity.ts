// The threshold of the option `outliers`.

/** Above this, what most documents have could be an outlier. */
export const MOST_OUTLIERS = 50;

export const isValidThreshold = (percent: unknown): boolean =>
  typeof percent === "number" && percent >= 0 && percent <= MOST_OUTLIERS;

/** Whether `count` of `total` is fewer than `percent` in a hundred. */
export const isRare = (count: number, total: number, percent: number): boolean => (100 * count) / total < percent;
