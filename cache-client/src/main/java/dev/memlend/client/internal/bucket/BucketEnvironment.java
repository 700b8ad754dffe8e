package dev.memlend.client.internal.bucket;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The settings that the AWS tools take from their surroundings.
 *
 * @param secret a folder with a file for each key of a Kubernetes Secret. Those come first.
 */
public record BucketEnvironment(Map<String, String> variables, @Nullable Path secret) {
  public static BucketEnvironment ofProcess(@Nullable Path secret) {
    return new BucketEnvironment(System.getenv(), secret);
  }

  /** The first of these that is set. */
  Optional<String> get(String... names) {
    return Stream.of(names)
        .flatMap(name -> Stream.ofNullable(variables.get(name)))
        .filter(value -> !value.isBlank())
        .findFirst();
  }

  Optional<Path> secretFile(String key) {
    return Optional.ofNullable(secret).map(folder -> folder.resolve(key)).filter(Files::exists);
  }

  @Override
  public String toString() {
    return "the environment";
  }
}
