/** Picks among the indexes of the ready children. `busy` counts each child's messages in flight. */
export type Algorithm = (candidates: readonly number[], busy: readonly number[]) => number;

/** In list order; a child takes as many messages in a row as its weight. */
function weightedRoundRobin(weights: readonly number[]): Algorithm {
  let current = 0;
  let taken = 0;
  return (candidates) => {
    if (!candidates.includes(current) || taken >= weights[current]!) {
      const weighty = candidates.filter((index) => weights[index]! > 0);
      current = weighty.find((index) => index > current) ?? weighty[0] ?? candidates[0]!;
      taken = 0;
    }
    taken++;
    return current;
  };
}

/** Takes turns among the children that have the fewest messages in flight for their weight. */
function leastConnections(weights: readonly number[]): Algorithm {
  const inTurn = weightedRoundRobin(weights);
  return (candidates, busy) => {
    const load = (index: number): number => (weights[index] ? busy[index]! / weights[index] : Number.POSITIVE_INFINITY);
    const least = Math.min(...candidates.map(load));
    return inTurn(
      candidates.filter((index) => load(index) === least),
      busy,
    );
  };
}

export const ALGORITHM_PACKAGE = 'org.apache.synapse.endpoints.algorithms.';

export const algorithms: ReadonlyMap<string, (weights: readonly number[]) => Algorithm> = new Map([
  ['RoundRobin', (weights: readonly number[]) => weightedRoundRobin(weights.map(() => 1))],
  ['WeightedRoundRobin', weightedRoundRobin],
  ['WeightedRRLCAlgorithm', leastConnections],
]);
