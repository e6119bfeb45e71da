// A WS-ReliableMessaging 1.1 source or destination on gSOAP's plugin. It prints a line for each thing that it sees.
//   peer serve SOAP_VERSION
//   peer call SOAP_VERSION URL echo|note COUNT [ACKS_TO]
#include "soapH.h"
#include "wsrm.nsmap"
#include "wsaapi.h"
#include "wsrmapi.h"

int t__echo(struct soap *soap, int n, struct t__echoResponse *response) {
  if (soap_wsrm_check(soap)) return soap->error;
  printf("got %d\n", response->n = n);
  return soap_wsrm_reply_request_acks(soap, NULL, "urn:echoResponse");
}

int t__note(struct soap *soap, int n) {
  if (soap_wsrm_check_send_empty_response(soap)) return soap->error;
  printf("got %d\n", n);
  return SOAP_OK;
}

int SOAP_ENV__Fault(struct soap *soap, char *code, char *reason, char *actor, struct SOAP_ENV__Detail *detail,
                    struct SOAP_ENV__Code *code12, struct SOAP_ENV__Reason *reason12, char *node, char *role,
                    struct SOAP_ENV__Detail *detail12) {
  return soap_send_empty_response(soap, 202);
}

static int serve(struct soap *soap) {
  struct sockaddr_in address;
  socklen_t size = sizeof address;
  if (!soap_valid_socket(soap_bind(soap, "127.0.0.1", 0, 100))) return 1;
  getsockname(soap->master, (struct sockaddr *)&address, &size);
  printf("port %d\n", ntohs(address.sin_port));
  while (soap_valid_socket(soap_accept(soap))) {
    soap_serve(soap);
    soap_end(soap);
  }
  return 1;
}

static int call(struct soap *soap, const char *url, int echoes, int count, const char *acksTo) {
  soap_wsrm_sequence_handle sequence;
  const char *offer = echoes ? NULL : "";
  if (soap_wsrm_create_offer_acksto(soap, url, NULL, acksTo, offer, 600000, NoDiscard, soap_wsa_rand_uuid(soap), &sequence))
    return 1;
  for (int n = 1; n <= count; n++) {
    struct t__echoResponse response;
    if (soap_wsrm_request_acks(soap, sequence, soap_wsa_rand_uuid(soap), echoes ? "urn:echo" : "urn:note")) return 1;
    if (echoes) {
      if (soap_call_t__echo(soap, url, "urn:echo", n, &response)) return 1;
      struct wsrm__SequenceType *place = soap->header->wsrm__Sequence;
      int isOffered = place && sequence->acksid && !strcmp(place->Identifier, sequence->acksid);
      printf("reply %d as %d\n", response.n, isOffered ? (int)place->MessageNumber : 0);
    } else if (soap_send_t__note(soap, url, "urn:note", n) || soap_recv_empty_response(soap)) {
      return 1;
    }
  }
  if (soap_wsrm_close(soap, sequence, soap_wsa_rand_uuid(soap))) return 1;
  int left = 0;
  for (struct soap_wsrm_message *kept = sequence->messages; kept; kept = kept->next) left++;
  printf("unacknowledged %d\n", left);
  if (soap_wsrm_terminate(soap, sequence, soap_wsa_rand_uuid(soap))) return 1;
  printf("terminated\n");
  return 0;
}

int main(int count, char **words) {
  struct soap *soap = soap_new();
  setvbuf(stdout, NULL, _IOLBF, 0);
  soap_set_version(soap, atoi(words[2]));
  soap_register_plugin(soap, soap_wsa);
  soap_register_plugin(soap, soap_wsrm);
  soap->socket_flags = MSG_NOSIGNAL;
  int failed = !strcmp(words[1], "serve")
                   ? serve(soap)
                   : call(soap, words[3], !strcmp(words[4], "echo"), atoi(words[5]), count > 6 ? words[6] : NULL);
  if (failed) soap_print_fault(soap, stdout);
  return failed;
}
