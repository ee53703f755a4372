/** Tor's suffix, and the two that the Anyone network has had. */
const ONION_NAME = /\.(onion|anon|anyone)\.*$/i
const KEY_AS_NAME = /(^|\.)[a-z2-7]{56}\.[a-z]+\.*$/i

/** A first connection fetches the service's descriptor and builds several circuits. */
const CIRCUIT_TIME_MS = 30_000

/** Whether only an onion router can reach the host. Such a name must never be put to the DNS. */
export const isOnionHost = (host: string): boolean => ONION_NAME.test(host)

/** Whether the name is the service's own key, so that a connection to it is private and authentic without TLS. */
export const isSelfAuthenticating = (host: string): boolean => isOnionHost(host) && KEY_AS_NAME.test(host)

/** What a time limit that covers connecting to the host has to grow by. */
export const circuitTimeMs = (host: string): number => (isOnionHost(host) ? CIRCUIT_TIME_MS : 0)
