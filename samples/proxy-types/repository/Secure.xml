<?xml version="1.0" encoding="UTF-8"?>
<proxy xmlns="http://ws.apache.org/ns/synapse" name="Secure" transports="https">
  <target>
    <endpoint>
      <address uri="http://127.0.0.1:8280/services/Quotes"/>
    </endpoint>
  </target>
  <publishWSDL uri="file:repository/quotes.wsdl"/>
  <enableSec/>
  <policy key="SecurePolicy"/>
</proxy>
