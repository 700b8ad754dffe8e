package dev.memlend.client;

import dev.memlend.protocol.SigningKey;
import dev.memlend.protocol.Token;

/** What proves to an agent that this client may use a claim. */
record ClientIdentity(Token token, SigningKey holder) {}
