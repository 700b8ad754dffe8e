package dev.memlend.client.internal.bucket;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import software.amazon.awssdk.auth.credentials.AwsBasicCredentials;
import software.amazon.awssdk.auth.credentials.AwsCredentials;
import software.amazon.awssdk.auth.credentials.AwsCredentialsProvider;
import software.amazon.awssdk.auth.credentials.AwsSessionCredentials;
import software.amazon.awssdk.core.exception.SdkClientException;

/** The keys in a mounted Secret. Kubelet rewrites its files, so they are read again and again. */
final class SecretCredentials implements AwsCredentialsProvider {
  static final String KEY_ID = "AWS_ACCESS_KEY_ID";
  static final String KEY = "AWS_SECRET_ACCESS_KEY";

  private static final long VALID_NANOS = Duration.ofSeconds(10).toNanos();

  private final Path folder;
  private @Nullable AwsCredentials known;
  private long readNanos;

  SecretCredentials(Path folder) {
    this.folder = folder;
  }

  @Override
  public synchronized AwsCredentials resolveCredentials() {
    if (known == null || System.nanoTime() - readNanos > VALID_NANOS) {
      String id = require(KEY_ID);
      String key = require(KEY);
      String token = read("AWS_SESSION_TOKEN");
      known =
          token.isEmpty()
              ? AwsBasicCredentials.create(id, key)
              : AwsSessionCredentials.create(id, key, token);
      readNanos = System.nanoTime();
    }
    return known;
  }

  private String require(String name) {
    String value = read(name);
    if (value.isEmpty()) {
      throw SdkClientException.create("the Secret has no " + name);
    }
    return value;
  }

  /**
   * A value that was made from a file, or with {@code echo}, may have a line break or a byte order
   * mark.
   */
  private String read(String name) {
    try {
      String value =
          new String(Files.readAllBytes(folder.resolve(name)), UTF_8).replace("\uFEFF", "").strip();
      if (!value.matches("\\p{Graph}*")) {
        throw SdkClientException.create(
            "the Secret's "
                + name
                + " has a space or another character that no key has, or is not in UTF-8");
      }
      return value;
    } catch (NoSuchFileException _) {
      return "";
    } catch (IOException e) {
      throw SdkClientException.create("cannot read the Secret's " + name + ": " + e, e);
    }
  }
}
