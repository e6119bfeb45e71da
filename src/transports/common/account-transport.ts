import type { FlowMessage } from '../../engine/flow-message.ts';
import type { Runtime } from '../../engine/runtime.ts';
import type { Destination, Transport } from '../../engine/transport.ts';
import type { Incoming } from '../../message/message.ts';
import type { BrokerConnection, Peer } from './connections.ts';
import { addressCheck, addressOf } from './departure.ts';
import { ConnectionPool } from './pool.ts';
import { prepareShared, SharedListener } from './shared-listener.ts';

interface Sending<Address, Account, Connection> {
  readonly account: Account;
  readonly address: Address;
  readonly destination: Destination;
  /** Runs `work` while logged in, within the destination's timeout. */
  loggedIn<T>(work: (connection: Connection) => Promise<T>): Promise<T>;
}

/** A service at which the server has an account. The two that read settings throw when those are wrong. */
interface AccountProtocol<Address, Account extends Peer, Connection extends BrokerConnection> {
  readonly name: string;
  /** An example, for whoever wrote a bad one. */
  readonly addressForm: string;
  parseAddress(address: string): Address;
  /** Gives what takes messages until its signal aborts. */
  readListener(): (services: SharedListener, signal: AbortSignal) => Promise<void>;
  readSender(): Account;
  logIn(account: Account): Promise<Connection>;
  send(message: FlowMessage, sending: Sending<Address, Account, Connection>): Promise<Incoming | undefined>;
}

/** One listener serves every proxy. It runs in one worker of one node, since an account's messages come only once. */
export function accountTransport<Address, Account extends Peer, Connection extends BrokerConnection>(
  { workers, state }: Runtime,
  protocol: AccountProtocol<Address, Account, Connection>,
): Transport {
  const { name, parseAddress } = protocol;
  const pool = new ConnectionPool(protocol.logIn);
  let sender: Account | undefined;
  return {
    checkAddress: addressCheck(parseAddress, protocol.addressForm),
    prepare: prepareShared,
    async start() {
      const listen = protocol.readListener();
      if (workers.index > 0) return async () => {};
      const exclusive = state.runExclusively(`${name} listener`, (signal) => listen(new SharedListener(name), signal));
      return () => exclusive.stop();
    },
    async send(message, destination) {
      const address = addressOf(destination, parseAddress);
      sender ??= protocol.readSender();
      const account = sender;
      return protocol.send(message, {
        account,
        address,
        destination,
        loggedIn: (work) => pool.use(account, destination.timeout, work),
      });
    },
    close: () => pool.close(),
  };
}
