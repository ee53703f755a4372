export { Bucket } from './bucket.js'
export { Monetizer } from './monetizer.js'
export { Payer, PaymentError } from './payer.js'
