// Pays for a letter, and prints the command that collects it.
import { client } from './customer.js'
import { SHOP_URL } from './settings.js'

const fulfillment = await client.pay(await fetch(SHOP_URL))
console.log(`Paid ${client.spent} cents. Collect your letter with:`)
console.log(`curl -H 'Pay-Fulfillment: ${fulfillment}' ${SHOP_URL}`)
await client.close()
