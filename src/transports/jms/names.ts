export const PREFIX = 'transport.jms.';
export const PROVIDER_URL = 'java.naming.provider.url';
export const REDELIVERY = 'jms.redeliveryPolicy.';

const prefixed = (names: Record<string, string>): Record<string, string> =>
  Object.fromEntries(Object.entries(names).map(([alias, name]) => [alias, PREFIX + name]));

/** deployment.toml's short names, some of them misspelt upstream. */
export const ALIASES: Readonly<Record<string, string>> = {
  initial_naming_factory: 'java.naming.factory.initial',
  provider_url: PROVIDER_URL,
  naming_security_principal: 'java.naming.security.principal',
  naming_security_credential: 'java.naming.security.credentials',
  transactionality: 'transport.Transactionality',
  transaction_jndi_name: 'transport.UserTxnJNDIName',
  cache_user_transaction: 'transport.CacheUserTxn',
  vender_class_loader: 'transport.vender.class.loader.enabled',
  ...prefixed({
    connection_factory_name: 'ConnectionFactoryJNDIName',
    connection_factory_type: 'ConnectionFactoryType',
    cache_level: 'CacheLevel',
    session_transaction: 'SessionTransacted',
    session_acknowledgement: 'SessionAcknowledgement',
    jms_spec_version: 'JMSSpecVersion',
    username: 'UserName',
    password: 'Password',
    destination: 'Destination',
    destination_type: 'DestinationType',
    default_reply_destination: 'DefaultReplyDestination',
    default_destination_type: 'DefaultReplyDestinationType',
    reply_destination: 'ReplyDestination',
    message_selector: 'MessageSelector',
    subscription_durable: 'SubscriptionDurable',
    durable_subscriber_client_id: 'DurableSubscriberClientID',
    durable_subscriber_name: 'DurableSubscriberName',
    pub_sub_local: 'PubSubNoLocal',
    receive_timeout: 'ReceiveTimeout',
    concurrent_consumer: 'ConcurrentConsumers',
    max_concurrent_consumer: 'MaxConcurrentConsumers',
    idle_task_limit: 'IdleTaskLimit',
    max_message_per_task: 'MaxMessagesPerTask',
    initial_reconnection_duration: 'InitialReconnectDuration',
    reconnect_progress_factor: 'ReconnectProgressFactor',
    max_reconnect_duration: 'MaxReconnectDuration',
    reconnect_interval: 'ReconnectInterval',
    max_jsm_connection: 'MaxJMSConnections',
    max_consumer_error_retrieve_before_delay: 'MaxConsumeErrorRetriesBeforeDelay',
    consume_error_delay: 'ConsumeErrorDelay',
    consume_error_progression: 'ConsumeErrorProgression',
    prefetch: 'Prefetch',
    accept_map_messages: 'AcceptMapMessages',
    accept_empty_messages: 'AcceptEmptyMessages',
    dead_letter_destination: 'DeadLetterDestination',
  }),
};

export const KNOWN: readonly string[] = [
  ...Object.values(ALIASES),
  ...[
    ...['ConnectionFactory', 'ContentType', 'ContentTypeProperty', 'Wrapper', 'ReplyDestinationType', 'PublishEPR'],
    ...['MessagePropertyHyphens', 'RetriesBeforeSuspension', 'PollingSuspensionPeriod', 'SharedSubscription'],
    ...['ResetConnectionOnPollingSuspension', 'MaxJMSSessions', 'retry.duration'],
  ].map((name) => PREFIX + name),
];

/** They size Java's pools and polling loops. */
export const WITHOUT_EFFECT: readonly string[] = [
  ...['IdleTaskLimit', 'MaxMessagesPerTask', 'MaxJMSConnections', 'MaxJMSSessions', 'PublishEPR', 'ReconnectInterval'],
  ...['MaxConsumeErrorRetriesBeforeDelay', 'ConsumeErrorDelay', 'ConsumeErrorProgression'],
].map((name) => PREFIX + name);

/** The options of a broker's URL that are read, besides its key stores. */
export const URL_OPTIONS: readonly string[] = [
  ...['jms.userName', 'jms.username', 'jms.password', 'ssl', 'sslEnabled'],
  ...['jms.prefetchPolicy.queuePrefetch', 'jms.prefetchPolicy.all'],
  ...[
    'maximumRedeliveries',
    'initialRedeliveryDelay',
    'redeliveryDelay',
    'maximumRedeliveryDelay',
    'useExponentialBackOff',
    'backOffMultiplier',
  ].map((name) => REDELIVERY + name),
];
