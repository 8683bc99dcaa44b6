require('@playwright/test').test('playwright a', () => {});
