// A video that plays for as long as the viewer pays. It is uncompressed YUV4MPEG2, which ffplay and mpv can show.
import { Readable } from 'node:stream'
import { startSite } from './site.js'

const SIDE = 64
const FRAME_COUNT = 50
const HEADER = `YUV4MPEG2 W${SIDE} H${SIDE} F25:1 Cmono\n`

function* fadeToWhite() {
  yield Buffer.from(HEADER)
  for (let frame = 0; frame < FRAME_COUNT; frame++) {
    yield Buffer.concat([Buffer.from('FRAME\n'), Buffer.alloc(SIDE * SIDE, (255 * frame) / FRAME_COUNT)])
  }
}

let charged = 0n
const { visitor, close } = await startSite((context) => {
  if (context.path !== '/video.y4m') return
  context.type = 'video/x-yuv4mpeg'
  context.body = context.webMonetization
    .monetizeStream(Readable.from(fadeToWhite()), { freeBytes: 10_000, costPerByte: 1 / 500 })
    .on('money', (amount) => (charged += BigInt(amount)))
})

const response = await visitor.get('/video.y4m')
let isWatching = true
const watching = response.arrayBuffer().finally(() => (isWatching = false))
while (isWatching) await visitor.pay(50)
console.log(`Watched ${(await watching).byteLength} bytes for ${charged} units.`)
await close()
