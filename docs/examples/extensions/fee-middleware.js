import { Refusal } from 'ilp-switchyard/kit'

const TOO_LITTLE = new Refusal('R01', 'the amount does not cover the fee.')

/** Keeps a flat fee out of each packet. It comes after `balance`, so the sender is charged the full amount. */
export function middleware({ options, incomingData }) {
  const fee = BigInt(options.fee)

  incomingData.use(
    'fee',
    (prepare, next) => {
      if (prepare.amount === 0n) return next(prepare)
      return prepare.amount > fee ? next(prepare.with({ amount: prepare.amount - fee })) : TOO_LITTLE
    },
    { after: 'balance' },
  )
}
