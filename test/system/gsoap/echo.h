// The service that both sides speak, in soapcpp2's notation.
#import "wsrm.h"

//gsoap t schema namespace: urn:test
//gsoap t service method-header-part: echo wsa5__MessageID
//gsoap t service method-header-part: echo wsa5__RelatesTo
//gsoap t service method-header-part: echo wsa5__ReplyTo
//gsoap t service method-header-part: echo wsa5__FaultTo
//gsoap t service method-header-part: echo wsa5__To
//gsoap t service method-header-part: echo wsa5__Action
//gsoap t service method-header-part: echo wsrm__Sequence
//gsoap t service method-header-part: echo wsrm__AckRequested
//gsoap t service method-header-part: echo wsrm__SequenceAcknowledgement
//gsoap t service method-action: echo urn:echo
int t__echo(int n, struct t__echoResponse { int n; } *response);

//gsoap t service method-action: note urn:note
int t__note(int n, void);
