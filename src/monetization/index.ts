export { Bucket } from './bucket.js'
export { Monetizer, type MonetizerOptions } from './monetizer.js'
export { Payer, type PayerOptions, PaymentError } from './payer.js'
