import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.util.*;
import javax.jms.*;
import org.apache.activemq.ActiveMQConnectionFactory;

/** A JMS client over OpenWire. It reads one JSON command a line, and answers each with one line. */
public class Client {
  static Connection connection;
  static Session session;

  public static void main(String[] args) throws Exception {
    ObjectMapper json = new ObjectMapper();
    PrintStream out = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    BufferedReader in = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    connection = new ActiveMQConnectionFactory(args[0] + "?jms.prefetchPolicy.all=0").createConnection();
    connection.start();
    session = connection.createSession(false, Session.AUTO_ACKNOWLEDGE);
    for (String line; (line = in.readLine()) != null; ) out.println(json.writeValueAsString(run(json.readTree(line))));
    System.exit(0);
  }

  static Object run(JsonNode command) throws Exception {
    String name = command.get("at").asText();
    Destination at = name.startsWith("topic:") ? session.createTopic(name.substring(6)) : session.createQueue(name);
    switch (command.get("do").asText()) {
      case "send":
        session.createProducer(at).send(build(command));
        return null;
      case "receive":
        return describe(receive(at));
      case "request":
        Message request = build(command);
        request.setJMSReplyTo(session.createTemporaryQueue());
        session.createProducer(at).send(request);
        Map<String, Object> reply = describe(receive(request.getJMSReplyTo()));
        reply.put("requestId", request.getJMSMessageID());
        return reply;
      default:
        serve(at, command.path("byMessageId").asBoolean());
        return null;
    }
  }

  static Message receive(Destination from) throws JMSException {
    MessageConsumer consumer = session.createConsumer(from);
    Message message = consumer.receive(45_000);
    consumer.close();
    return message;
  }

  /** Answers each text message with the same in capitals. */
  static void serve(Destination at, boolean byMessageId) throws JMSException {
    Session own = connection.createSession(false, Session.AUTO_ACKNOWLEDGE);
    MessageConsumer consumer = own.createConsumer(at);
    new Thread(() -> {
      try {
        for (Message request; (request = consumer.receive()) != null; ) {
          Message reply = own.createTextMessage(((TextMessage) request).getText().toUpperCase());
          reply.setJMSCorrelationID(byMessageId ? request.getJMSMessageID() : request.getJMSCorrelationID());
          own.createProducer(request.getJMSReplyTo()).send(reply);
        }
      } catch (JMSException error) {
        System.err.println("The responder has stopped: " + error.getMessage());
      }
    }).start();
  }

  static Message build(JsonNode command) throws Exception {
    Message message;
    if (command.has("bytes")) {
      message = session.createBytesMessage();
      ((BytesMessage) message).writeBytes(command.get("bytes").binaryValue());
    } else if (command.has("map")) {
      message = session.createMapMessage();
      for (var entry : entries(command.get("map"))) ((MapMessage) message).setString(entry.getKey(), entry.getValue().asText());
    } else if (command.has("stream")) {
      message = session.createStreamMessage();
      ((StreamMessage) message).writeString(command.get("stream").asText());
    } else if (command.has("object")) {
      message = session.createObjectMessage(java.net.URI.create(command.get("object").asText()));
    } else {
      message = session.createTextMessage(command.get("text").asText());
    }
    for (var entry : entries(command.path("properties"))) message.setStringProperty(entry.getKey(), entry.getValue().asText());
    if (command.has("correlationId")) message.setJMSCorrelationID(command.get("correlationId").asText());
    return message;
  }

  static Iterable<Map.Entry<String, JsonNode>> entries(JsonNode object) {
    return object::fields;
  }

  static Map<String, Object> describe(Message message) throws JMSException {
    Map<String, Object> found = new HashMap<>();
    if (message == null) return found;
    if (message instanceof TextMessage text) found.put("text", text.getText());
    if (message instanceof BytesMessage bytes) {
      byte[] body = new byte[(int) bytes.getBodyLength()];
      bytes.readBytes(body);
      found.put("bytes", body);
    }
    if (message instanceof MapMessage map) {
      Map<Object, Object> entries = new HashMap<>();
      for (Object name : Collections.list((Enumeration<?>) map.getMapNames())) entries.put(name, map.getObject((String) name));
      found.put("map", entries);
    }
    Map<Object, Object> properties = new HashMap<>();
    for (Object name : Collections.list((Enumeration<?>) message.getPropertyNames())) {
      properties.put(name, message.getStringProperty((String) name));
    }
    found.put("properties", properties);
    found.put("correlationId", message.getJMSCorrelationID());
    found.put("priority", message.getJMSPriority());
    found.put("persistent", message.getJMSDeliveryMode() == DeliveryMode.PERSISTENT);
    return found;
  }
}
