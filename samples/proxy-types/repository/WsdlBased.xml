<?xml version="1.0" encoding="UTF-8"?>
<proxy xmlns="http://ws.apache.org/ns/synapse" name="WsdlBased" transports="http https">
  <target>
    <endpoint>
      <wsdl uri="file:repository/quotes.wsdl"/>
    </endpoint>
  </target>
  <publishWSDL uri="file:repository/quotes.wsdl"/>
</proxy>
