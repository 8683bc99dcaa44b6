@uses:customer
Feature: Basket

  Scenario Outline: Adding a product
    When the customer adds "<product>" to the basket
    Then the customer's basket comes to <total>

    Examples:
      | product | total |
      | Teapot  | 24    |
      | Mug     | 8     |

  Scenario: Checking out
    When the customer adds "Teapot" to the basket
    And the customer adds "Mug" to the basket
    And the customer checks out
    Then the customer's basket comes to 0
    And the customer's inbox has "Your order: Teapot, Mug"
