export { HttpError } from '../kit/http.js'
export { ReceiptVerifier } from './verifier.js'
