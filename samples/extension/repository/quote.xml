<api xmlns="http://ws.apache.org/ns/synapse" xmlns:acme="urn:acme:mediators" name="Quote" context="/quote">
  <resource methods="POST">
    <inSequence>
      <class name="com.acme.Discount">
        <property name="percent" value="15"/>
      </class>
      <acme:mask field="card" keep="4" unless="starts-with(//card, 'GIFT')"/>
      <respond/>
    </inSequence>
  </resource>
</api>
