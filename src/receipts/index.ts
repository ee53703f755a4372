export { HttpError } from '../kit/http.js'
export type { Credit } from './credits.js'
export type { ReceiptVerifierOptions } from './options.js'
export { ReceiptVerifier } from './verifier.js'
