// What a row of the table is made of. An attempt is a function that gives `{status, text}`.
import { send } from '../open-payments/auth/helpers.js'

/** The attempts, by their names, each with the status that refuses it. */
export const refusedWith = (status, attempts) =>
  Object.entries(attempts).map(([name, attempt]) => ({ name, attempt, status }))

/** The same for one request that is sent with each of these credentials. */
export const each = (status, attemptWith, credentials) =>
  Object.entries(credentials).map(([name, given]) => ({ name, attempt: () => attemptWith(given), status }))

/** A route that anyone may use. */
export const open = (right, more) => ({ isOpen: true, right, ...more })

export const urlAt = (port, path, scheme = 'http') => `${scheme}://127.0.0.1:${port}${path}`

export const openAt = (listener, method, path, headers) => (scene) =>
  open(() => send({ method, url: urlAt(scene.ports[listener], path), headers }))
