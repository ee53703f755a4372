import { cleanUp } from './resources.js'

/** Stops `Date.now` for the test, while timers run on. Gives a function that moves it. */
export function stopClock() {
  let nowMs = Date.now()
  const real = Date.now
  Date.now = () => nowMs
  cleanUp(() => (Date.now = real))
  return (byMs) => (nowMs += byMs)
}
