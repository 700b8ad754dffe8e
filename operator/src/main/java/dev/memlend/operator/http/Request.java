package dev.memlend.operator.http;

import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A whole POST request. Printing one shows nothing, since it may hold a token. */
public final class Request {
  private static final String BEARER = "Bearer ";

  private final @Nullable String authorization;
  private final byte[] body;

  public Request(@Nullable String authorization, byte[] body) {
    this.authorization = authorization;
    this.body = body;
  }

  public Optional<String> bearerToken() {
    return Optional.ofNullable(authorization)
        .filter(header -> header.regionMatches(true, 0, BEARER, 0, BEARER.length()))
        .map(header -> header.substring(BEARER.length()).strip())
        .filter(token -> !token.isEmpty());
  }

  public byte[] body() {
    return body;
  }
}
