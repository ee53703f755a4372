import { alert } from '../middlewares/alert.js'
import { balance } from '../middlewares/balance.js'
import { deduplicate } from '../middlewares/deduplicate.js'
import { echo } from '../middlewares/echo.js'
import { errorHandler } from '../middlewares/error-handler.js'
import { expire } from '../middlewares/expire.js'
import { maxPacketAmount } from '../middlewares/max-packet-amount.js'
import { rateLimit } from '../middlewares/rate-limit.js'
import { stats } from '../middlewares/stats.js'
import { throughput } from '../middlewares/throughput.js'
import { validateFulfillment } from '../middlewares/validate-fulfillment.js'
import type { BuiltIns } from './extensions/extensions.js'

/** All but the middlewares are paths from the package's root, and are loaded on use. */
export const BUILT_INS: BuiltIns = {
  plugin: {
    btp: 'plugins/btp/index.js',
    http: 'plugins/http/index.js',
    loopback: 'plugins/loopback.js',
    'mini-accounts': 'plugins/btp/mini-accounts.js',
    'xrp-payment': 'plugins/xrp-payment/index.js',
  },

  backend: {
    'one-to-one': 'backends/one-to-one.js',
    static: 'backends/static.js',
    randomizer: 'backends/randomizer.js',
    ecb: 'backends/ecb.js',
    'ecb-plus-xrp': 'backends/ecb-plus-xrp.js',
    'ecb-plus-coinmarketcap': 'backends/ecb-plus-coinmarketcap.js',
    fixerio: 'backends/ecb.js',
    'fixerio-plus-xrp': 'backends/ecb-plus-xrp.js',
    'fixerio-plus-coinmarketcap': 'backends/ecb-plus-coinmarketcap.js',
  },

  store: {
    memory: 'stores/memory.js',
    memdown: 'stores/memory.js',
    leveldb: 'stores/leveldb/index.js',
    leveldown: 'stores/leveldb/index.js',
    postgres: 'stores/postgres/index.js',
    redis: 'stores/redis/index.js',
  },

  chain: { evm: 'plugins/evm/index.js', mina: 'plugins/mina/index.js', solana: 'plugins/solana/index.js' },

  // In pipeline order: a packet meets them from the top down, on its way in and again on its way out.
  middleware: {
    errorHandler,
    rateLimit,
    maxPacketAmount,
    deduplicate,
    throughput,
    balance,
    echo,
    expire,
    validateFulfillment,
    stats,
    alert,
  },
}
