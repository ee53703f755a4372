import { amountTooLarge, type Middleware } from '../src/kit/index.js'

/** Refuses packets above the account's limit, and tells the sender the limit so that it can split. */
export const maxPacketAmount: Middleware = ({ account, incomingData }) => {
  if (account.maxPacketAmount === undefined) return
  const limit = BigInt(account.maxPacketAmount)

  incomingData.use('maxPacketAmount', (prepare, next) =>
    prepare.amount > limit ? amountTooLarge(prepare.amount, limit) : next(prepare),
  )
}
