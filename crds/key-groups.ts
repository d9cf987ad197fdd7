/** Keys map to this many groups, and a worker owns a contiguous range of them. */
export const KEY_GROUPS = 720;
