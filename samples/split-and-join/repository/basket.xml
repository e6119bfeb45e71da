<definitions xmlns="http://ws.apache.org/ns/synapse">
  <api name="Basket" context="/basket">
    <resource methods="POST">
      <inSequence>
        <foreach collection="${payload.lines}">
          <sequence>
            <call><endpoint><http method="post" uri-template="http://127.0.0.1:8280/prices"/></endpoint></call>
          </sequence>
        </foreach>
        <respond/>
      </inSequence>
    </resource>
  </api>

  <api name="Prices" context="/prices">
    <resource methods="POST">
      <inSequence>
        <payloadFactory media-type="json">
          <format>{"sku": "${payload.sku}", "price": ${payload.count * 3}}</format>
        </payloadFactory>
        <respond/>
      </inSequence>
    </resource>
  </api>
</definitions>
