Feature: New products
  A product takes half a second to appear, so one scenario lists it and the others run against it.

  @triggers:product:created @uses:customer
  Scenario: A product comes and goes
    When staff list a new product for 15
    And staff withdraw it
    Then a search does not find it

  @on:product:created
  Scenario: It can be found by its name
    Then a search finds it

  @on:product:created
  Scenario: It is in the catalogue
    Then the catalogue has it

  @on:product:created
  Scenario: It shows its price
    Then it is on sale for 15

  @on:product:created
  Scenario: Customers cannot withdraw it
    Then the customer may not withdraw it

  @on:product:created @uses:customer
  Scenario: It can be bought
    When the customer adds it to the basket
    Then the customer's basket comes to 15
