/** A value now or later. Answering at once spares the packet path a promise. */
export type Awaitable<T> = T | Promise<T>

/** Like `then`, but stays synchronous when the value is already there. */
export function after<T, U>(value: Awaitable<T>, use: (value: T) => Awaitable<U>): Awaitable<U> {
  return value instanceof Promise ? value.then(use) : use(value)
}
