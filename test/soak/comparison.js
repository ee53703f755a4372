import { LINKS } from './layout.js'

/**
 * For each link: how much further apart its two books have moved in a round, and the packets that may account for that.
 * Only those count that the fault can have caught, unless the machine was so busy that it stalled all links itself.
 */
export function compareBooks({ gaps, losses }, earlierGaps, { linksHit, recoveredAtMs, wasMachineBusy }) {
  return LINKS.map(({ name, dialler, listener }) => {
    const [ends, isHit] = [[dialler, listener], linksHit.includes(name)]
    const excused = losses
      .filter(({ sender, receiver }) => ends.includes(sender) && ends.includes(receiver))
      .filter(({ sentAtMs }) => wasMachineBusy || (isHit && sentAtMs <= recoveredAtMs))
    const amounts = (isCertain) => excused.filter((loss) => loss.isCertain === isCertain).map(({ amount }) => amount)
    return { name, isHit, drift: gaps[name] - (earlierGaps[name] ?? 0n), lost: amounts(true), inDoubt: amounts(false) }
  })
}
