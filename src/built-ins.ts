import EcbPlusCoinMarketCapBackend from '../backends/ecb-plus-coinmarketcap.js'
import EcbPlusXrpBackend from '../backends/ecb-plus-xrp.js'
import EcbBackend from '../backends/ecb.js'
import OneToOneBackend from '../backends/one-to-one.js'
import RandomizerBackend from '../backends/randomizer.js'
import StaticBackend from '../backends/static.js'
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
import BtpPlugin from '../plugins/btp/index.js'
import MiniAccountsPlugin from '../plugins/btp/mini-accounts.js'
import EvmProvider from '../plugins/evm/index.js'
import HttpPlugin from '../plugins/http/index.js'
import LoopbackPlugin from '../plugins/loopback.js'
import XrpPaymentPlugin from '../plugins/xrp-payment/index.js'
import LevelDbStore from '../stores/leveldb/index.js'
import MemoryStore from '../stores/memory.js'
import PostgresStore from '../stores/postgres/index.js'
import RedisStore from '../stores/redis/index.js'
import type { BuiltIns } from './extensions/extensions.js'

export const BUILT_INS: BuiltIns = {
  plugin: {
    btp: BtpPlugin,
    http: HttpPlugin,
    loopback: LoopbackPlugin,
    'mini-accounts': MiniAccountsPlugin,
    'xrp-payment': XrpPaymentPlugin,
  },

  backend: {
    'one-to-one': OneToOneBackend,
    static: StaticBackend,
    randomizer: RandomizerBackend,
    ecb: EcbBackend,
    'ecb-plus-xrp': EcbPlusXrpBackend,
    'ecb-plus-coinmarketcap': EcbPlusCoinMarketCapBackend,
    fixerio: EcbBackend,
    'fixerio-plus-xrp': EcbPlusXrpBackend,
    'fixerio-plus-coinmarketcap': EcbPlusCoinMarketCapBackend,
  },

  store: {
    memory: MemoryStore,
    memdown: MemoryStore,
    leveldb: LevelDbStore,
    leveldown: LevelDbStore,
    postgres: PostgresStore,
    redis: RedisStore,
  },

  chain: { evm: EvmProvider },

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
