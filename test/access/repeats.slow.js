import { KEYLESS_ROWS } from './operator-rows.js'
import { isRepeat, TABLE } from './table.js'
import { walk } from './walk.js'

describe('access to the same routes by another port or spelling', () => {
  walk(TABLE, { only: isRepeat })
})

describe('access to the listeners that trust loopback, without their keys', () => {
  walk(KEYLESS_ROWS, { hasKeys: false })
})
