package dev.memlend.operator.http;

import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A whole POST request. */
@SuppressWarnings("ArrayRecordComponent") // Written once, and never compared.
public record Request(@Nullable String authorization, byte[] body) {
  private static final String BEARER = "Bearer ";

  public Optional<String> bearerToken() {
    return Optional.ofNullable(authorization)
        .filter(header -> header.regionMatches(true, 0, BEARER, 0, BEARER.length()))
        .map(header -> header.substring(BEARER.length()).strip())
        .filter(token -> !token.isEmpty());
  }

  /** Shows nothing, since it may hold a token. */
  @Override
  public String toString() {
    return "Request";
  }
}
