<definitions xmlns="http://ws.apache.org/ns/synapse">
  <proxy name="Payments" transports="http">
    <target>
      <endpoint>
        <failover>
          <endpoint name="primary">
            <address uri="http://127.0.0.1:1/payments">
              <suspendOnFailure>
                <initialDuration>5000</initialDuration>
                <progressionFactor>2</progressionFactor>
                <maximumDuration>60000</maximumDuration>
              </suspendOnFailure>
            </address>
          </endpoint>
          <endpoint name="backup"><address uri="http://127.0.0.1:8280/backup"/></endpoint>
        </failover>
      </endpoint>
    </target>
  </proxy>

  <api name="Backup" context="/backup">
    <resource methods="POST">
      <inSequence>
        <payloadFactory media-type="json">
          <format>{"takenBy": "backup", "amount": ${payload.amount}}</format>
        </payloadFactory>
        <respond/>
      </inSequence>
    </resource>
  </api>
</definitions>
