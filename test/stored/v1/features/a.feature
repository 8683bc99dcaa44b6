Feature: a

  Scenario: quick
    Given it passes

  Scenario: slow
    Given it passes

  Scenario: broken
    Given mended exists
