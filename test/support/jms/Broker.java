import org.apache.activemq.broker.BrokerService;
import org.apache.activemq.store.kahadb.KahaDBPersistenceAdapter;

/** ActiveMQ on loopback. Arguments: its data folder, its OpenWire port and its STOMP port. */
public class Broker {
  public static void main(String[] args) throws Exception {
    KahaDBPersistenceAdapter store = new KahaDBPersistenceAdapter();
    store.setDirectory(new java.io.File(args[0], "store"));
    // What it has written survives the end of the process, which is all that the tests ask.
    store.setJournalDiskSyncStrategy("never");
    BrokerService broker = new BrokerService();
    broker.setDataDirectory(args[0]);
    broker.setPersistenceAdapter(store);
    broker.setUseJmx(false);
    broker.setAdvisorySupport(true);
    broker.addConnector("tcp://127.0.0.1:" + args[1]);
    broker.addConnector("stomp://127.0.0.1:" + args[2]);
    broker.start();
    System.out.println("The broker is ready");
    broker.waitUntilStopped();
  }
}
