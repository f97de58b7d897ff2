/** Runs up to this long are left for the final, stable pass. */
const SHORT_RUN = 16;

/**
 * Sorts in place, and leaves ties where the server's Linux builds do: they use the GNU C++ library's introsort, which
 * is not stable beyond 16 items. Which of two ties survives a `$slice` depends on it. Where input defeats the pivots,
 * the server falls back on a heap sort, whose order of ties is not reproduced.
 */
export function introsort<T>(items: T[], compare: (left: T, right: T) => number): void {
  const isLess = (left: number, right: number) => compare(items[left] as T, items[right] as T) < 0;
  const swap = (left: number, right: number) => {
    [items[left], items[right]] = [items[right] as T, items[left] as T];
  };

  function findMedian(first: number, second: number, third: number): number {
    if (isLess(first, second)) {
      if (isLess(second, third)) return second;
      return isLess(first, third) ? third : first;
    }
    if (isLess(first, third)) return first;
    return isLess(second, third) ? third : second;
  }

  function partition(start: number, end: number, depthLeft: number): void {
    if (end - start <= SHORT_RUN || depthLeft === 0) return;
    swap(start, findMedian(start + 1, start + ((end - start) >> 1), end - 1));
    let [low, high] = [start + 1, end - 1];
    for (; ; low++, high--) {
      while (isLess(low, start)) low++;
      while (isLess(start, high)) high--;
      if (low >= high) break;
      swap(low, high);
    }
    partition(start, low, depthLeft - 1);
    partition(low, end, depthLeft - 1);
  }

  partition(0, items.length, 2 * Math.floor(Math.log2(items.length)));
  items.sort(compare);
}
