/** One value cannot be read or written. It costs that record or row alone, and the message becomes its reject's detail. */
export class MalformedError extends Error {}
