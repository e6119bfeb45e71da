import java.io.*;
import java.security.KeyStore;
import java.util.*;
import javax.security.auth.callback.Callback;
import javax.xml.parsers.DocumentBuilderFactory;
import javax.xml.transform.TransformerFactory;
import javax.xml.transform.dom.DOMSource;
import javax.xml.transform.stream.StreamResult;
import org.apache.ws.security.*;
import org.apache.ws.security.components.crypto.Merlin;
import org.apache.ws.security.message.*;
import org.w3c.dom.Document;

/** Reads lines of "operation base64-envelope", and answers each with "actions base64-envelope". */
public class Wss4jPeer {
  static final Merlin crypto = new Merlin();
  static byte[] secret;

  /** Arguments: a key store, the alias of our key, and the alias of the other side. */
  public static void main(String[] args) throws Exception {
    WSSConfig.init();
    KeyStore store = KeyStore.getInstance(new File(args[0]), "secret".toCharArray());
    crypto.setKeyStore(store);
    crypto.setTrustStore(store);
    for (Scanner lines = new Scanner(System.in); lines.hasNextLine(); ) {
      String[] line = lines.nextLine().split(" ");
      Document document = DocumentBuilderFactory.newDefaultNSInstance().newDocumentBuilder()
          .parse(new ByteArrayInputStream(Base64.getDecoder().decode(line[1])));
      String actions = "-";
      if (line[0].equals("verify")) actions = verify(document);
      else if (line[0].equals("derived")) protectWithDerivedKeys(document, args[2]);
      else protect(document, line[0], args[1], args[2]);
      ByteArrayOutputStream out = new ByteArrayOutputStream();
      TransformerFactory.newDefaultInstance().newTransformer().transform(new DOMSource(document), new StreamResult(out));
      System.out.println(actions + " " + Base64.getEncoder().encodeToString(out.toByteArray()));
    }
  }

  static String verify(Document document) throws Exception {
    TreeSet<String> actions = new TreeSet<>();
    for (WSSecurityEngineResult result : new WSSecurityEngine().processSecurityHeader(document, null, Wss4jPeer::answer, crypto)) {
      int action = (Integer) result.get(WSSecurityEngineResult.TAG_ACTION);
      if (action == WSConstants.SIGN) actions.add("signed");
      if (action == WSConstants.ENCR && result.get(WSSecurityEngineResult.TAG_DATA_REF_URIS) != null) actions.add("encrypted");
    }
    return String.join(",", actions);
  }

  static void answer(Callback[] callbacks) {
    WSPasswordCallback callback = (WSPasswordCallback) callbacks[0];
    if (callback.getUsage() == WSPasswordCallback.SECRET_KEY) callback.setKey(secret);
    else callback.setPassword("secret");
  }

  static void protect(Document document, String operation, String own, String peer) throws Exception {
    boolean isSymmetric = operation.equals("symmetric");
    WSSecHeader header = new WSSecHeader();
    header.insertSecurityHeader(document);
    WSSecTimestamp timestamp = new WSSecTimestamp();
    timestamp.build(document, header);
    WSSecSignature signature = new WSSecSignature();
    WSSecEncrypt encryption = new WSSecEncrypt();
    WSSecEncryptedKey key = new WSSecEncryptedKey();
    signature.setParts(Arrays.asList(new WSEncryptionPart(timestamp.getId()), new WSEncryptionPart("Body", WSConstants.URI_SOAP11_ENV, "")));
    encryption.setSymmetricEncAlgorithm(WSConstants.AES_256);
    if (isSymmetric) {
      key.setUserInfo(peer);
      key.setKeyEncAlgo(WSConstants.KEYTRANSPORT_RSAOEP);
      key.setSymmetricEncAlgorithm(WSConstants.AES_256);
      key.prepare(document, crypto);
      secret = key.getEphemeralKey();
      signature.setKeyIdentifierType(WSConstants.CUSTOM_SYMM_SIGNING);
      signature.setCustomTokenValueType(WSConstants.WSS_ENC_KEY_VALUE_TYPE);
      signature.setCustomTokenId(key.getId());
      signature.setSecretKey(secret);
      signature.setSignatureAlgorithm(WSConstants.HMAC_SHA1);
      encryption.setEncKeyId(key.getId());
      encryption.setEphemeralKey(secret);
      encryption.setEncryptSymmKey(false);
    } else {
      signature.setUserInfo(own, "secret");
      signature.setKeyIdentifierType(WSConstants.BST_DIRECT_REFERENCE);
      encryption.setUserInfo(peer);
      encryption.setKeyEnc(WSConstants.KEYTRANSPORT_RSAOEP);
    }
    boolean encryptsFirst = operation.equals("encryptFirst");
    if (encryptsFirst) encryption.build(document, crypto, header);
    signature.build(document, crypto, header);
    if (!encryptsFirst) encryption.build(document, crypto, header);
    if (isSymmetric) key.prependToHeader(header);
  }

  static void protectWithDerivedKeys(Document document, String peer) throws Exception {
    WSSecHeader header = new WSSecHeader();
    header.insertSecurityHeader(document);
    WSSecTimestamp timestamp = new WSSecTimestamp();
    timestamp.build(document, header);
    WSSecEncryptedKey key = new WSSecEncryptedKey();
    key.setUserInfo(peer);
    key.setKeyEncAlgo(WSConstants.KEYTRANSPORT_RSAOEP);
    key.setSymmetricEncAlgorithm(WSConstants.AES_256);
    key.prepare(document, crypto);
    secret = key.getEphemeralKey();
    WSSecDKSign signature = new WSSecDKSign();
    signature.setExternalKey(secret, key.getId());
    signature.setSignatureAlgorithm(WSConstants.HMAC_SHA1);
    signature.setParts(Arrays.asList(new WSEncryptionPart(timestamp.getId()), new WSEncryptionPart("Body", WSConstants.URI_SOAP11_ENV, "")));
    signature.build(document, header);
    WSSecDKEncrypt encryption = new WSSecDKEncrypt();
    encryption.setExternalKey(secret, key.getId());
    encryption.setSymmetricEncAlgorithm(WSConstants.AES_256);
    encryption.build(document, header);
    key.prependToHeader(header);
  }
}
