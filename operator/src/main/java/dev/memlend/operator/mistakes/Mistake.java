package dev.memlend.operator.mistakes;

/**
 * Something that Kubernetes accepts, but that cannot be what its author meant.
 *
 * @param reason one CamelCase word, for an Event
 * @param text a clause that says what is wrong
 * @param fix a sentence
 */
public record Mistake(String reason, String text, String fix) {
  public String sentences() {
    return text + ". " + fix;
  }
}
